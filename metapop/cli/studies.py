import metapop


def studies() -> None:
    """List the catalog."""
    table = metapop.list_studies()
    width = table.name.str.len().max()
    for row in table.itertuples():
        print(f"{row.name:{width}}  {row.title}")
