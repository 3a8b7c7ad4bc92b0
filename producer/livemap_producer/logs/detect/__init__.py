"""What a file leaves unsaid: its header, its columns and how it spells times."""
