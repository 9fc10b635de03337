package blockcache

// BeforeWrite lets a test make writes fail.
func (c *Cache) BeforeWrite(check func() error) {
	c.write = func(path string, data []byte) error {
		if err := check(); err != nil {
			return err
		}
		return writeFile(path, data)
	}
}
