package natszone

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"

	"github.com/nats-io/nkeys"
	"github.com/pelletier/go-toml/v2"

	"github.com/coexistd/coexistd/internal/bounds"
)

const usersVersion = 1

// A User is a host that may connect.
type User struct {
	Zone string `toml:"zone"`
	Name string `toml:"name"`
	// Key is the public half of the host's NKey.
	Key string `toml:"key"`
	// Coordinator lets the host read all Reports, issue Grants and hold the lease.
	Coordinator bool `toml:"coordinator,omitempty"`
}

// Users is the list that an embedded server admits.
type Users []User

type usersFile struct {
	Version int   `toml:"version"`
	Users   Users `toml:"user"`
}

// ReadUsers reads and checks a file that File wrote.
func ReadUsers(path string) (Users, error) {
	contents, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var file usersFile
	err = toml.NewDecoder(bytes.NewReader(contents)).DisallowUnknownFields().Decode(&file)
	if unknown, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		line, _ := unknown.Errors[0].Position()
		return nil, fmt.Errorf("%s:%d: unknown key", path, line)
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if file.Version != usersVersion {
		return nil, fmt.Errorf("%s is of version %d, and this release knows version %d", path, file.Version, usersVersion)
	}
	keys := map[string]bool{}
	for i, user := range file.Users {
		if err := user.check(keys); err != nil {
			return nil, fmt.Errorf("%s: user %d: %w", path, i+1, err)
		}
		keys[user.Key] = true
	}
	return file.Users, nil
}

func (u User) check(takenKeys map[string]bool) error {
	switch err := cmp.Or(bounds.CheckName("zone", u.Zone), bounds.CheckName("name", u.Name)); {
	case err != nil:
		return err
	case !nkeys.IsValidPublicUserKey(u.Key):
		return errors.New("key is not a user's public NKey")
	case takenKeys[u.Key]:
		return errors.New("key is also that of an earlier user")
	}
	return nil
}

// File returns the list as fleet.users wants it.
func (users Users) File() ([]byte, error) {
	contents, err := toml.Marshal(usersFile{usersVersion, users})
	return append([]byte("# Who may connect to the embedded NATS server. A change takes effect within a second.\n"), contents...), err
}

// Authorization returns the list, with each host's rights, for a nats-server's config.
func (users Users) Authorization() []byte {
	var out bytes.Buffer
	out.WriteString("# The hosts of a coexistd testbed, and what each may say and hear. Include this\n" +
		"# in the authorization block, or in an account with JetStream, of every server.\nusers = [\n")
	for _, user := range users {
		publish, subscribe := Of(user.Zone).Rights(user.Name, user.Coordinator)
		fmt.Fprintf(&out, "  {\n    nkey: %q\n    permissions: {\n      publish: { allow: %s }\n      subscribe: { allow: %s }\n    }\n  }\n",
			user.Key, quoteAll(publish), quoteAll(subscribe))
	}
	out.WriteString("]\n")
	return out.Bytes()
}

func quoteAll(subjects []string) []byte {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(subjects) // strings always encode
	return bytes.TrimSpace(out.Bytes())
}
