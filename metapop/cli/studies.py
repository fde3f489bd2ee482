import metapop


def studies() -> None:
    """List the catalog."""
    table = metapop.list_studies()
    width = table.name.str.len().max()
    for row in table.sort_values("command", ascending=False, kind="stable").itertuples():
        print(f"metapop {row.command:6} {row.name:{width}}  {row.title}")
