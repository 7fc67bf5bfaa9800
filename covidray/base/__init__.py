"""What every package needs: errors, files, printing, settings and parallel work."""
