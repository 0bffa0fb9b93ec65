"""Tables as people save them: text or workbooks, with their numbers, dates and times."""
