"""What a person looks at: the report, the replay, the live view and markers."""
