"""Compiled loops over plain arrays. They check nothing: shapes and values are the caller's job."""
