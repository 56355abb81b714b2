package functions

import (
	"cmp"
	"crypto/rand"
	"crypto/rsa"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"time"
)

// systemBundle is Debian's, with about as many roots as Lambda's.
const systemBundle = "/etc/ssl/certs/ca-certificates.crt"

// authority issues the certificate of the rig's servers.
type authority struct {
	// bundle is a file with the system's roots and the authority's own.
	bundle string
	server tls.Certificate
}

// newAuthority makes a chain like those of AWS's endpoints: RSA keys of 2,048 bits, and one intermediate.
func newAuthority(dir string) (*authority, error) {
	roots, err := os.ReadFile(systemBundle)
	if err != nil {
		return nil, err
	}
	a := &authority{bundle: filepath.Join(dir, "roots.pem")}
	var issuer *x509.Certificate
	var issuerKey *rsa.PrivateKey
	for _, name := range []string{"root", "intermediate", "server"} {
		key, err := rsa.GenerateKey(rand.Reader, 2048)
		if err != nil {
			return nil, err
		}
		template := &x509.Certificate{
			Subject: pkix.Name{CommonName: name}, NotAfter: time.Now().Add(24 * time.Hour),
			IsCA: name != "server", BasicConstraintsValid: true, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		}
		der, err := x509.CreateCertificate(rand.Reader, template, cmp.Or(issuer, template), key.Public(), cmp.Or(issuerKey, key))
		if err != nil {
			return nil, err
		}
		if issuer == nil {
			roots = append(roots, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})...)
		} else {
			a.server = tls.Certificate{Certificate: slices.Insert(a.server.Certificate, 0, der), PrivateKey: key}
		}
		issuer, issuerKey = template, key
	}
	return a, os.WriteFile(a.bundle, roots, 0o600)
}

// serve starts an HTTPS server on loopback.
func (a *authority) serve(handler http.HandlerFunc) *httptest.Server {
	server := httptest.NewUnstartedServer(handler)
	server.TLS = &tls.Config{Certificates: []tls.Certificate{a.server}}
	// A function that is stopped breaks off its handshakes.
	server.Config.ErrorLog = slog.NewLogLogger(slog.DiscardHandler, slog.LevelError)
	server.StartTLS()
	return server
}
