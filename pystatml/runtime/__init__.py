"""The session: state, control flow, prefixes, expressions, samples, design matrices."""
