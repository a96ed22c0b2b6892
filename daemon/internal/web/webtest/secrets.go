package webtest

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"golang.org/x/crypto/bcrypt"
)

// The login that Users admits.
const (
	User     = "operator"
	Password = "open sesame"
)

// TLS is a web config's section for the certificate that WriteWebConfig makes.
const TLS = "tls_server_config:\n  cert_file: cert.pem\n  key_file: key.pem\n"

// Users returns a web config's section that admits User.
func Users(t testing.TB) string {
	t.Helper()
	hash, err := bcrypt.GenerateFromPassword([]byte(Password), bcrypt.MinCost)
	if err != nil {
		t.Fatal(err)
	}
	return fmt.Sprintf("basic_auth_users:\n  %s: %s\n", User, hash)
}

// WriteWebConfig writes text to web.yml in dir, and returns its path. Beside it
// go cert.pem and key.pem, self-signed, for a server named localhost or a client.
func WriteWebConfig(t testing.TB, dir, text string) string {
	t.Helper()
	must := func(data []byte, err error) []byte {
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	key := ed25519.NewKeyFromSeed([]byte(rand.Text() + rand.Text())[:ed25519.SeedSize])
	template := &x509.Certificate{DNSNames: []string{"localhost"}, NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour)}
	certificate := must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key))
	for name, data := range map[string][]byte{
		"web.yml":  []byte(text),
		"cert.pem": pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}),
		"key.pem":  pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(key))}),
	} {
		must(nil, os.WriteFile(filepath.Join(dir, name), data, 0o600))
	}
	return filepath.Join(dir, "web.yml")
}
