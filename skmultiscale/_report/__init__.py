"""What users read: tables, wording and checks of the data."""
