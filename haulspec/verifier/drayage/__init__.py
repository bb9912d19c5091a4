"""The rules of container transport by road and rail."""
