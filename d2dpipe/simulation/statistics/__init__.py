"""From drops to numbers with errors."""
