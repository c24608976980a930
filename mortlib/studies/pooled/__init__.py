"""The chapter ``pooled``: a forecast with what other populations teach."""
