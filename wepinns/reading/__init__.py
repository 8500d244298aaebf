"""Users' files, as editors and spreadsheets save them, and the fields that they hold."""
