namespace LabelFs.Mounted.Tests;

public sealed class AllocationTests : VolumeTest
{
    [Theory, BothModes]
    public void ReadsWritesAndAttributeRequestsAllocateNothing(bool passthrough)
    {
        const int Rounds = 10_000;
        Mount(passthrough);
        Volume.AddDirectory("boundary", "secret");
        Volume.AddFile("boundary/file", "data");

        // Each round makes the kernel ask about the boundary, drops the file's cached page, and changes its times.
        var script = $"""
            python3 -c '
            import os
            file = os.open("boundary/file", os.O_RDWR)
            for _ in range({Rounds}):
                os.pwrite(file, b"more", 0)
                os.posix_fadvise(file, 0, 0, os.POSIX_FADV_DONTNEED)
                assert os.pread(file, 4, 0) == b"more"
                os.utime(file)
                os.stat("boundary/file")'
            """;
        Raised.Sh(script, timeout: TimeSpan.FromMinutes(3)).Ok();

        // The commands and threads around the loop allocate too. The smallest object is 24 bytes.
        var warm = Allocated();
        Raised.Sh(script, timeout: TimeSpan.FromMinutes(3)).Ok();
        Assert.InRange(Allocated() - warm, 1, (24 * Rounds) - 1);
        Assert.Equal(System.Text.Json.JsonValueKind.Null, Low.Labelfs("status", "--json").Json().GetProperty("allocated_bytes").ValueKind);
    }

    private long Allocated() => Root.Labelfs("status", "--json").Json().GetProperty("allocated_bytes").GetInt64();
}
