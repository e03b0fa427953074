"""The trusted checker. It rebuilds a spec's implications and verifies a certificate, with no solver and no float."""
