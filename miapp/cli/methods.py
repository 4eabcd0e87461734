"""List the decoding methods and their parameters."""

import argparse

from miapp.cli.output import Result
from miapp.decoding.method_table import DEFAULT_METHOD, METHODS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It takes none of its own."""


def run(args: argparse.Namespace) -> Result:
    methods, lines = [], []
    for method in METHODS.values():
        default = method.name == DEFAULT_METHOD
        lines += [method.name + " (default)" * default, f"  {method.summary}"]
        lines.append(f"  {method.citation}.")
        parameters = []
        for p in method.parameters:
            choices = f" ({', '.join(p.choices)})" if p.choices else ""
            setting = f"{p.name}={str(p.default).lower()}"
            lines.append(f"    {setting:<23}{p.label}: {p.help}{choices}")
            parameters.append(
                {"name": p.name, "default": p.default, "allowed": p.allowed, "help": p.help}
            )
        if method.paper:
            changes = (f"{name}={str(value).lower()}" for name, value in method.paper.items())
            lines.append(f"  paper=true sets {', '.join(changes)}.")
        lines.append("")
        methods.append(
            {
                "name": method.name,
                "title": method.title,
                "summary": method.summary,
                "citation": method.citation,
                "default": default,
                "parameters": parameters,
                "paper": dict(method.paper),
            }
        )
    lines.append("Choose with --method NAME, and change a parameter with --set KEY=VALUE.")
    return Result({"methods": methods}, "\n".join(lines))
