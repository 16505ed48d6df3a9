"""Why a security is in or out, and why a level moved."""
