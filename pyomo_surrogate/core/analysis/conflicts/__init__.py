"""Why a problem has no optimum, in as few rows and bounds as possible."""
