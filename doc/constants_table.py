"""The manual's table of constants, from the comments and values of their module."""

from pathlib import Path

from skmultiscale import _constants


def shown(value):
    if isinstance(value, dict):
        return "<br>".join(f"{key}: {shown(entry)}" for key, entry in value.items())
    return str(value).removeprefix("(").removesuffix(")")


def constants_table():
    """Markdown, with a section for each heading of the module."""
    lines, meaning = [], []
    for line in Path(_constants.__file__).read_text("utf-8").splitlines():
        name = line.partition(" = ")[0]
        if line.startswith("#: "):
            meaning.append(line[3:].replace("*", r"\*").replace("|", r"\|"))
        elif line.startswith("# "):
            lines += ["", f"## {line[2:]}", "", "| name | value | meaning |", "|-|-|-|"]
        elif (
            not line and meaning
        ):  # A comment on the whole section goes above its table.
            lines[-2:-2], meaning = [" ".join(meaning), ""], []
        elif name.isupper() and hasattr(_constants, name):
            if not meaning:
                raise ValueError(f"{name} has no comment.")
            value = shown(getattr(_constants, name))
            lines.append(f"| `{name}` | {value} | {' '.join(meaning)} |")
            meaning = []
    return "\n".join(lines) + "\n"
