"""The visual editor. Only the command `edit` imports it, and only `server` needs the extra `[editor]`."""
