"""File formats. A reader raises `InputError` with the file, the row, the cause and the mend."""
