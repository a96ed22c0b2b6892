package api

import (
	"fmt"
	"os"
	"path/filepath"

	"go.yaml.in/yaml/v3"
)

// WebConfig is the part of an exporter-toolkit file that says how clients get in.
type WebConfig struct {
	// Users holds a bcrypt hash for each name.
	Users map[string]string `yaml:"basic_auth_users"`
	TLS   struct {
		Cert     string `yaml:"cert"`
		CertFile string `yaml:"cert_file"`
	} `yaml:"tls_server_config"`
}

// ReadWebConfig reads the file at path, and leaves its validation to the
// toolkit. An empty path stands for an empty file.
func ReadWebConfig(path string) (c WebConfig, err error) {
	if path == "" {
		return c, nil
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return c, err
	}
	if err := yaml.Unmarshal(data, &c); err != nil {
		return c, fmt.Errorf("%s: %w", path, err)
	}
	if file := c.TLS.CertFile; file != "" && !filepath.IsAbs(file) {
		c.TLS.CertFile = filepath.Join(filepath.Dir(path), file)
	}
	return c, nil
}
