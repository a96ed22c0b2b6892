// Package configs holds host configs to start from. Its only code is their test.
package configs
