"""Writes plan.schema.json from the models of the plan: python docs/plan_schema.py"""

import json
from pathlib import Path
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from haulspec import Plan


class _Untitled(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def schema_text() -> str:
    """Return the text of plan.schema.json."""
    head = {"$schema": _Untitled.schema_dialect, "title": "haulspec plan, format 1", "required": ["format"]}
    return json.dumps(head | Plan.model_json_schema(schema_generator=_Untitled) | head, indent=1) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("plan.schema.json").write_text(schema_text(), encoding="utf-8")
