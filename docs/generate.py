"""Writes the reference pages that come from the code: `make docs`."""

import json
from pathlib import Path
from typing import Literal, get_args, get_origin

import typer.main

from elcc.config.settings_file import section_model
from elcc.config.study import Study
from elcc.flows.cli import app

DOCS = Path(__file__).parent
MADE = "<!-- Written by `make docs`. Change the code, not this page. -->\n"

STUDY = """\
# Study reference

A study is a TOML file. `elcc init DIR` writes a commented one to start from. Paths are relative
to the study file. An unknown key is an error. Any key can be set with `--set section.key=value`.

Each input is a path, a glob, a list of them, or a table of `file` and reading options. [Tables](tables.md)
has their columns and those options.
"""

COMMANDS = """\
# Commands

Results go to standard output, and progress to standard error. The exit code is 0 on success, 2 for bad
input or usage, and 1 for anything else, a failed `verify` included.
"""


def row(*cells):
    return "| " + " | ".join(" ".join(cell.split()).replace("|", "\\|") for cell in cells) + " |"


def choices(annotation):
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for each in get_args(annotation) for choice in choices(each)]


def default(field):
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if value is None or value in ({}, []):
        return ""
    if isinstance(value, dict):
        return "`{ " + ", ".join(f"{key} = {json.dumps(each)}" for key, each in value.items()) + " }`"
    return f"`{json.dumps(value, default=str)}`"


def settings_table(model, names):
    rows = [row("Key", "Default", "Meaning"), row("---", "---", "---")]
    for name in names:
        field = model.model_fields[name]
        options = ", ".join(f"`{choice}`" for choice in choices(field.annotation))
        rows.append(
            row(f"`{name}`", default(field), field.description + (f" One of {options}." if options else ""))
        )
    return "\n".join(rows)


def study_page():
    sections = {name: section_model(Study, name) for name in Study.model_fields if name != "path"}
    parts = [
        MADE + STUDY,
        settings_table(Study, [name for name, model in sections.items() if not model]) + "\n",
    ]
    for name, model in sections.items():
        if model:
            parts.append(f"## `[{name}]`\n\n{settings_table(model, model.model_fields)}\n")
    return "\n".join(parts)


def command_sections(command, words):
    if hasattr(command, "commands") and command.commands:
        for name, each in command.commands.items():
            yield from command_sections(each, [*words, name])
        if not command.invoke_without_command:
            return
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    options = [each for each in command.params if each.param_type_name == "option"]

    def written(option):
        value = "" if option.is_flag else f" {option.metavar or option.name.upper()}"
        return option.opts[0] + value

    usage = [*words, *(each.metavar or each.name.upper() for each in arguments)]
    usage += [written(each) for each in options if each.required]
    lines = [f"## `{' '.join(usage)}`", "", " ".join(command.help.split()), ""]
    if options:
        lines += [row("Option", "Meaning"), row("---", "---")]
        lines += [*(row(f"`{written(each)}`", each.help or "") for each in options), ""]
    yield "\n".join(lines)


def commands_page():
    return "\n".join([MADE + COMMANDS, *command_sections(typer.main.get_command(app), ["elcc"])])


PAGES = {"study.md": study_page, "commands.md": commands_page}

if __name__ == "__main__":
    for page, text in PAGES.items():
        (DOCS / page).write_text(text(), encoding="utf-8")
