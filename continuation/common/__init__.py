"""What every layer may use: errors, array types, files, text, threads and processes."""
