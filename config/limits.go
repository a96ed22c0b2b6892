package config

// Limits on what a file may hold. Each is far beyond a real testbed's needs, and
// lets a wrong or hostile file be refused at once.
const (
	maxFileBytes = 1 << 20
	// maxSurveyBytes fits a full matrix for maxSites links.
	maxSurveyBytes = 16 << 20

	maxKeys      = 256 // in one table
	maxKeysInAll = 50_000
	maxDepth     = 8

	maxProtected = 64 // on one channel
	maxPrimaries = 64
	maxSpans     = 1024 // in one primary's schedule
	// maxSimulated bounds a scenario's links, and its monitors.
	maxSimulated = 256
	// maxSites bounds each side of a loss matrix.
	maxSites = 1200
	// maxAirLosses bounds a scenario's [[air.loss]] tables.
	maxAirLosses = 4096

	maxNameRunes = 60
	maxTextBytes = 4096

	// maxMistakes is how many an error lists.
	maxMistakes = 20
)
