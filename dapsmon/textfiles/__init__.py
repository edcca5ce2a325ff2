"""Text files as people, Windows and spreadsheets save them: the same result, or a message why not."""
