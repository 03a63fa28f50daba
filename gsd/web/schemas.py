"""JSON Schemas of every topic and command, made from the models."""

from functools import cache
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaMode, JsonSchemaValue

from gsd.api.commands import COMMANDS, Reply
from gsd.api.messages import TOPICS
from gsd.api.pool import Blocks, Wanted
from gsd.field_docs import field_docs
from gsd.plan.assignment import Announcement, Assignment


class _Described(GenerateJsonSchema):
    def model_schema(self, schema: Any) -> JsonSchemaValue:
        found = super().model_schema(schema)
        for name, text in field_docs(schema["cls"]).items():
            if name in found.get("properties", ()):
                found["properties"][name]["description"] = text
        return found


def _schema(model: type[BaseModel], mode: JsonSchemaMode = "validation") -> dict[str, Any]:
    return model.model_json_schema(mode=mode, schema_generator=_Described)


@cache
def schemas() -> dict[str, dict[str, Any]]:
    """By topic under `gsd/<station>/`. The HTTP routes take and give the same bodies."""
    sent = {topic: model for topic, (model, _) in TOPICS.items()} | {"reply": Reply}
    found = {topic: _schema(model, "serialization") for topic, model in sent.items()}
    found |= {f"command/{name}": _schema(model) for name, model in COMMANDS.items()}
    network: dict[str, type[BaseModel]] = {
        "offers": Announcement,
        "assignment": Assignment,
        "wanted": Wanted,
        "blocks": Blocks,
    }
    found |= {f"network/{name}": _schema(model) for name, model in network.items()}
    return {topic: {"$schema": "https://json-schema.org/draft/2020-12/schema", **body} for topic, body in found.items()}
