"""Files as people save them: encodings, separators, workbooks, numbers and dates."""
