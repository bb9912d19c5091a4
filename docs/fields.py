"""Writes fields.md from the help that the editor and the messages use."""

from pathlib import Path

from haulspec.dsl import field_types, schema
from haulspec.dsl import help as help_

HEAD = """# Fields

Every declaration and its fields. `python docs/fields.py` writes this page from `haulspec/dsl/help.toml`, which hover
help and messages also read. A name in capitals stands for a thing of that kind.
"""


def page():
    lines = [HEAD]
    for kind, record in schema.RECORDS.items():
        lines += [
            f"## {kind}",
            "",
            help_.about(kind),
            "",
            "| field | written as | default | meaning |",
            "|---|---|---|---|",
        ]
        for name, type_ in record.fields.items():
            inner = type_.fields if isinstance(type_, field_types.Record) else ()
            for path in (name, *(f"{name}.{one}" for one in inner)):
                meaning, example, default = help_.field_help(kind, path)
                example = "{ ... }" if inner and path == name else example
                lines.append(f"| `{path}` | `{example}` | {default} | {meaning} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    Path(__file__).with_suffix(".md").write_text(page(), encoding="utf-8")
