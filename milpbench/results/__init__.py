"""What runs leave behind: records, the journal, the best-known table and gaps."""
