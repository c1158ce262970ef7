"""Certificates, trust and logins: how the gateway and a server know each other."""
