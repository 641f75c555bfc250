package pasted

// Fields trims each string in place.
func Fields(fields ...*string) {
	for _, field := range fields {
		*field = Trim(*field)
	}
}

// Optional returns a trimmed copy, or nil for nil. The caller's string stays as it is.
func Optional(s *string) *string {
	if s == nil {
		return nil
	}
	return new(Trim(*s))
}
