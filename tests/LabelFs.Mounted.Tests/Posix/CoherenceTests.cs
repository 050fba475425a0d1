namespace LabelFs.Mounted.Tests;

/// <summary>Data reaches a file by passthrough, through the kernel's cache or past it. Every reader must see it all.</summary>
public sealed class CoherenceTests : VolumeTest
{
    [Theory, BothModes]
    public void AFileThatIsReadOftenShowsEachChange(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddFile("file", "first");
        AssertReads("first");

        Low.Sys.WriteFile("file", "again", "WRONLY").Ok();
        AssertReads("again");

        var reader = High.Sys.Open("file").Ok();
        Low.Sys.Append("file", " more").Ok();
        Assert.Equal("again more", High.Sys.Read(reader).Ok());
        High.Sys.Close(reader).Ok();

        Low.Sys.Truncate("file", 2).Ok();
        AssertReads("ag");
    }

    [Theory, BothModes]
    public void WritesToAMappingThatOutlivesItsHandleAreSeen(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddFile("file", "first");
        AssertReads("first");
        var fd = Low.Sys.Open("file", "RDWR").Ok();
        var address = Low.Sys.Map(fd, writable: true).Ok();
        Low.Sys.Close(fd).Ok();

        foreach (var text in new[] { "again", "third" })
        {
            Low.Sys.WriteMapped(address, text).Ok();
            AssertReads(text);
        }

        Low.Sys.WriteMapped(address, "final").Ok();
        Low.Sys.Unmap(address).Ok();
        AssertReads("final");
    }

    [Theory, BothModes]
    public void AFileThatIsReadOftenIsStillGuarded(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddFile("file", "first");
        AssertReads("first");
        var fd = Low.Sys.Open("file").Ok();
        var address = Low.Sys.Map(fd).Ok();
        Low.Sys.Close(fd).Ok();

        Raised.Sys.Append("file", Secret).Fails(Errno.EBUSY);
        Low.Sys.Unmap(address).Ok();
        Raised.Sys.Append("file", Secret).Ok();

        AssertReads("first" + Secret);
        Low.Sys.ReadFile("file").Fails(Errno.ENOENT);
        Assert.DoesNotContain("file", Low.Sys.List().Ok());
        Assert.Equal("secret", High.JobLabel);
    }

    [Theory, BothModes]
    public void AReaderDuringADirectWriteLeavesNoStalePage(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddFile("file", "00000000");

        // An append-only handle writes past the cache in both modes.
        Root.Labelfs("acd", "set", $"R,A:{Low.Name}", "file").Ok();
        Low.Sh("""
            python3 -c '
            import os, signal
            writer = os.open("file", os.O_WRONLY | os.O_APPEND)
            reader = os.open("file", os.O_RDONLY)
            if not (child := os.fork()):
                while True:
                    os.pread(reader, 8, os.fstat(reader).st_size - 8)
            try:
                for number in range(1, 3000):
                    os.write(writer, b"%08d" % number)
                    assert os.pread(reader, 8, number * 8) == b"%08d" % number, number
            finally:
                os.kill(child, signal.SIGKILL)'
            """, timeout: TimeSpan.FromMinutes(2)).Ok();
    }

    private void AssertReads(string expected) => Assert.All(Enumerable.Range(0, 4), _ => Assert.Equal(expected, High.Sys.ReadFile("file").Ok()));
}
