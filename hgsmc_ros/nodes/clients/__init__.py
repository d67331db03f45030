"""Commands that talk to a running controller: `hgsmc move` and `hgsmc view`."""
