def noticed(table, kind):
    """Return the count and the rows of each notice of a kind."""
    return [(n.count, n.rows.tolist()) for n in table.notices if n.kind == kind]


def said(table, kind):
    """Return the messages of a kind as one text."""
    return " ".join(each.message for each in table.notices if each.kind == kind)
