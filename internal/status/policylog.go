package status

// These are the values of the log records about a user's own policy. A handler
// tells the records by them, whatever their messages say. They print as plain text.
type (
	// A PolicyNote is a line that the policy wrote to its standard error.
	PolicyNote string
	// A PolicyFailure says why the default policy answered in its place.
	PolicyFailure string
	// PolicyRepairs lists what was changed in one of its plans.
	PolicyRepairs string
)
