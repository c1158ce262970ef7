"""The Link over OPC UA: sessions, reads, writes and browsing."""
