package testbed

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"time"
)

// validYears is how long certificates last: a testbed has nobody to renew them.
const validYears = 10

// certify returns the CA that hosts verify the servers by. Unless given names
// one, it makes a CA, and a certificate for the servers at these addresses.
func (t *Testbed) certify(files *folder, given string, addresses []string) ([]byte, error) {
	if given != "" {
		ca, err := os.ReadFile(given)
		if err != nil {
			return nil, err
		}
		// Only the certificates are handed out, even if the file also holds their key.
		var certificates []byte
		for block, rest := pem.Decode(ca); block != nil; block, rest = pem.Decode(rest) {
			if _, err := x509.ParseCertificate(block.Bytes); err == nil {
				certificates = append(certificates, pem.EncodeToMemory(block)...)
			}
		}
		if certificates == nil {
			return nil, fmt.Errorf("%s holds no PEM certificate", given)
		}
		files.add(caFile, certificates, public)
		return certificates, nil
	}

	ca, err := issue(&x509.Certificate{
		Subject: pkix.Name{CommonName: "coexistd testbed CA"},
		IsCA:    true, MaxPathLenZero: true, KeyUsage: x509.KeyUsageCertSign,
	}, nil)
	if err != nil {
		return nil, err
	}
	template := &x509.Certificate{
		Subject:  pkix.Name{CommonName: "coexistd NATS server"},
		KeyUsage: x509.KeyUsageDigitalSignature,
		// A cluster's servers are also each other's clients.
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	}
	for _, address := range addresses {
		if ip := net.ParseIP(address); ip != nil {
			template.IPAddresses = append(template.IPAddresses, ip)
		} else {
			template.DNSNames = append(template.DNSNames, address)
		}
	}
	server, err := issue(template, ca)
	if err != nil {
		return nil, err
	}
	home := ClusterFolder
	if t.Hub != "" {
		home = hostFolder(t.Hub)
	}
	files.add(caFile, ca.certificatePEM, public)
	files.add(caKeyFile, ca.keyPEM, secret)
	files.add(filepath.Join(home, serverFile), server.certificatePEM, public)
	files.add(filepath.Join(home, serverKeyFile), server.keyPEM, secret)
	return ca.certificatePEM, nil
}

// An identity is a certificate and its key.
type identity struct {
	certificate            *x509.Certificate
	key                    *ecdsa.PrivateKey
	certificatePEM, keyPEM []byte
}

// issue makes a certificate, which signs itself if there is no issuer.
func issue(template *x509.Certificate, issuer *identity) (*identity, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	if issuer == nil {
		issuer = &identity{certificate: template, key: key}
	}
	now := time.Now()
	template.NotBefore = now.AddDate(0, 0, -1) // for hosts whose date is a little behind
	template.NotAfter, template.BasicConstraintsValid = now.AddDate(validYears, 0, 0), true
	signed, err := x509.CreateCertificate(rand.Reader, template, issuer.certificate, key.Public(), issuer.key)
	if err != nil {
		return nil, err
	}
	certificate, err := x509.ParseCertificate(signed)
	if err != nil {
		return nil, err
	}
	private, err := x509.MarshalPKCS8PrivateKey(key)
	return &identity{
		certificate: certificate, key: key,
		certificatePEM: pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: signed}),
		keyPEM:         pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private}),
	}, err
}
