"""JSON Schemas of every topic and command, made from the models."""

from typing import Any

from pydantic import BaseModel

from gsd.api.commands import COMMANDS, Reply
from gsd.api.messages import TOPICS
from gsd.api.pool import Blocks, Wanted
from gsd.plan.assignment import Announcement, Assignment


def schemas() -> dict[str, dict[str, Any]]:
    """By topic under `gsd/<station>/`. The HTTP routes take and give the same bodies."""
    sent = {topic: model for topic, (model, _) in TOPICS.items()} | {"reply": Reply}
    found = {topic: model.model_json_schema(mode="serialization") for topic, model in sent.items()}
    found |= {f"command/{name}": model.model_json_schema() for name, model in COMMANDS.items()}
    network: dict[str, type[BaseModel]] = {
        "offers": Announcement,
        "assignment": Assignment,
        "wanted": Wanted,
        "blocks": Blocks,
    }
    found |= {f"network/{name}": model.model_json_schema() for name, model in network.items()}
    return {topic: {"$schema": "https://json-schema.org/draft/2020-12/schema", **body} for topic, body in found.items()}
