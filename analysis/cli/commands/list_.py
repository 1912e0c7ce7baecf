from analysis.cli.console import JsonFlag, say_json, say_table


def command(as_json: JsonFlag = False) -> None:
    """List the bundled scenarios and studies."""
    from abm.bundled import SCENARIOS
    from abm.parameters.yaml_file import read_yaml

    rows = [
        {
            "name": path.stem,
            "command": use,
            "description": str(read_yaml(path).plain().get("description", "")),
        }
        for use, folder in (("run", SCENARIOS), ("study", SCENARIOS / "studies"))
        for path in sorted(folder.glob("*.yaml"), key=lambda path: path.stem)
    ]
    if as_json:
        say_json(rows)
    else:
        say_table(rows)
