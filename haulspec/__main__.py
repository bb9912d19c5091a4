from haulspec.cli import main

main()
