"""Black and Bachelier prices, implied vols, vol quotes and caplet stripping."""
