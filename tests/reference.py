"""The reference pages and the public surface, made from the code. `python -m tests.reference` rewrites the pages."""

import inspect
import json
import re
import typing
from pathlib import Path

import typer

import gsd
from gsd.cli import demo, link, passes, schedule
from gsd.cli.main import build_app
from gsd.config.load import model_in
from gsd.config.model import Config
from gsd.config.services import WebConfig
from gsd.field_docs import field_docs
from gsd.mqtt.mirror import Mirror
from gsd.web.schemas import schemas
from gsd.web.server import Dashboard

ROOT = Path(__file__).parents[1]
MARK = "<!-- Below this line, `python -m tests.reference` writes what the code says. -->\n"


def cell(text):
    return " ".join(str(text or "").split()).replace("|", "\\|")


def tables(model=Config, path=""):
    """Each table's heading and its fields."""
    for name, field in model.model_fields.items():
        if inner := model_in(field.annotation):
            many = typing.get_origin(field.annotation) is tuple
            yield f"[[{path}{name}]]" if many else f"[{path}{name}]", inner
            yield from tables(inner, f"{path}{name}.")


def commands(group=None, words="gsd"):
    group = group or typer.main.get_command(build_app())
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, f"{words} {name}")
        else:
            yield f"{words} {name}", command


def choices(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return list(typing.get_args(annotation))
    return [each for inner in typing.get_args(annotation) for each in choices(inner)]


def configuration():
    seen = {}
    for heading, model in tables():
        yield f"\n### `{heading}`\n\n"
        if seen.setdefault(model, heading) != heading:
            yield f"The same keys as `{seen[model]}`.\n"
            continue
        yield "| Key | Default | Meaning |\n|---|---|---|\n"
        docs = field_docs(model)
        for name, field in model.model_fields.items():
            if not model_in(field.annotation) or name in docs:
                plain = not (field.is_required() or field.default_factory or field.default is None)
                default = f"`{json.dumps(field.default)}`" if plain else "required" * field.is_required()
                options = ", ".join(f"`{each}`" for each in choices(field.annotation))
                yield f"| `{name}` | {default} | {f'One of {options}. ' * bool(options)}{cell(docs.get(name))} |\n"


def command_reference():
    explained = set()
    for words, command in commands():
        arguments = [each.metavar or each.name.upper() for each in command.params if each.param_type_name == "argument"]
        yield f"\n### `{' '.join([words, *arguments])}`\n\n{cell(command.help)}\n\n"
        shared = []
        for option in (each for each in command.params if each.param_type_name == "option"):
            values = getattr(option.type, "choices", None)
            flag = " ".join(
                [
                    "/".join(option.opts + option.secondary_opts),
                    *filter(None, [option.metavar or (values and "|".join(values))]),
                ]
            )
            default = (
                ""
                if option.default is None or option.default is False or option.default == ""
                else f" Default: {getattr(option.default, 'value', option.default)}."
            )
            if (line := f"- `{flag}`: {cell(option.help)}{default}\n") in explained:
                shared.append(f"`{option.opts[0]}`")
            else:
                explained.add(line)
                yield line
        yield f"- As above: {', '.join(shared)}\n" * bool(shared)


def topic_reference():
    yield "\n| Topic | Fields | Meaning |\n|---|---|---|\n"
    for topic, schema in schemas().items():
        fields = ", ".join(f"`{name}`" for name in schema["properties"] if name != "request_id" or topic == "reply")
        yield f"| `{topic}` | {fields} | {cell(schema.get('description'))} |\n"


PAGES = {
    "docs/configuration.md": configuration,
    "docs/commands.md": command_reference,
    "docs/mqtt-and-http.md": topic_reference,
}


def page(name):
    return (ROOT / name).read_text().partition(MARK)[0] + MARK + "".join(PAGES[name]())


def routes():
    return [
        f"{each.method} {re.sub(r':[^/]*}', '}', each.path)}" for each in Dashboard(WebConfig(), Mirror(None)).routes
    ]


def surface():
    """A line for each thing that others may rely on."""
    lines = [f"config {heading} {' '.join(model.model_fields)}" for heading, model in tables()]
    lines += [
        f"command {words.replace(' ', '.')} {' '.join(flag for each in command.params for flag in each.opts)}"
        for words, command in commands()
    ]
    for topic, schema in schemas().items():
        lines += [f"topic {topic} {' '.join(schema['properties'])}"]
        lines += [f"object {name} {' '.join(inner['properties'])}" for name, inner in schema.get("$defs", {}).items()]
    lines += [f"route {each}" for each in routes()]
    columns = {
        "passes": passes.COLUMNS + passes.LINK_COLUMNS,
        "table": link.TABLE_COLUMNS,
        "schedule": schedule.COLUMNS,
        "schedule.left-out": schedule.LEFT_OUT_COLUMNS,
        "demo": demo.CONTACT_COLUMNS,
    }
    lines += [f"columns {name} {' '.join(each)}" for name, each in columns.items()]
    for name in gsd.__all__:
        thing = getattr(gsd, name)
        lines.append(
            f"python {name} {'class' if name.endswith('Error') else ' '.join(inspect.signature(thing).parameters)}"
        )
    return list(dict.fromkeys(lines))


if __name__ == "__main__":
    for each in PAGES:
        (ROOT / each).write_text(page(each))
    pinned = ROOT / "tests/surface.txt"
    known = pinned.read_text().splitlines() if pinned.exists() else []
    pinned.write_text("".join(f"{line}\n" for line in dict.fromkeys(known + surface())))
