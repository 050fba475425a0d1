namespace LabelFs.Mounted.Tests;

public sealed class ShredTests
{
    private static readonly string Policy = $"{Confined.Policy}\n[shred]\non_delete_from = 'confidential'\npasses = 3";

    [Theory, BothModes("1"), BothModes("3"), Covers("shred")]
    public void ShredOverwritesInPlaceWhatTheCallerMayWrite(bool passthrough, string passes)
    {
        using var volume = Volume.Mounted(passthrough);
        volume.AddFile("s", "plan", "secret");
        volume.AddFile("fixed", "news", "public", ceiling: "public");
        var (alice, bob) = (volume.AddUser("secret"), volume.AddUser("internal"));
        using var backing = Backing(volume, "s");

        bob.Labelfs("shred", "s").Fails(Errno.ENOENT);
        alice.Labelfs("job", "raise", "secret").Ok();
        alice.Labelfs("shred", "fixed").Fails(3, "Permission denied");
        alice.Labelfs("shred", "s", "--passes", "2").Fails(2, "1 or 3");
        alice.Sh("ln -s s link; labelfs shred link").Fails(2, "not a regular file");
        Assert.Equal(["plan", "news"], [Content(backing), bob.Sys.ReadFile("fixed").Ok()]);

        alice.Labelfs("shred", "s", "--passes", passes).Ok();
        Assert.Equal(["\0\0\0\0", "\0\0\0\0"], [Content(backing), alice.Sys.ReadFile("s").Ok()]);
        alice.Labelfs("shred", "s", "--delete").Ok();
        alice.Sys.Stat("s").Fails(Errno.ENOENT);
        Assert.Contains("shred", volume.Root.Labelfs("audit", "--json").Ok());
    }

    [Theory, BothModes]
    public void HolesStayHoles(bool passthrough)
    {
        using var volume = Volume.Mounted(passthrough);
        var alice = volume.AddUser();
        alice.Sh("echo head > f; truncate -s 1T f; echo tail >> f; labelfs shred f --passes 3").Ok();

        Assert.Equal("0", alice.Sh(@"(head -c 5 f; tail -c 5 f) | tr -d '\0' | wc -c").Ok());
        Assert.InRange(alice.Sys.Stat("f").Ok().Blocks, 1, 1000);
    }

    [Theory, BothModes("rm s"), BothModes("echo new > t; mv t s")]
    public void TheLastDeleteOverwritesFromThePolicysLevelUpOnceNobodyReadsTheFile(bool passthrough, string delete)
    {
        using var volume = Volume.Mounted(passthrough, Policy);
        volume.AddFile("low", "news", "internal");
        volume.AddFile("s", "plan", "secret");
        volume.AddFile("later", "more", "secret");
        using var low = Backing(volume, "low");
        using var high = Backing(volume, "s");
        using var later = Backing(volume, "later");
        var alice = volume.AddUser("secret");

        alice.Sh("rm low; ln s other; rm other").Ok();
        var held = alice.Sys.Open("s").Ok();
        alice.Sh($"{delete}; rm later").Ok();
        TestHost.Eventually(() => Content(later) == "\0\0\0\0", "the closed file is overwritten");
        Assert.Equal(["plan", "news"], [alice.Sys.Read(held).Ok(), Content(low)]);
        Assert.Equal(0, alice.Sys.Stat(held).Ok().Links);

        alice.Sys.Close(held).Ok();
        TestHost.Eventually(() => Content(high) == "\0\0\0\0", "the file is overwritten after its close");
    }

    [Fact]
    public void ACrashDoesNotLoseAPendingOverwrite()
    {
        using var volume = Volume.Mounted(policy: Policy);
        volume.AddFile("s", "plan", "secret");
        using var backing = Backing(volume, "s");
        var alice = volume.AddUser("secret");
        alice.Sys.Open("s").Ok();
        alice.Sys.Unlink("s").Ok();

        volume.Kill();
        alice.LogOut();
        Assert.Equal("plan", Content(backing));
        volume.Mount();
        TestHost.Eventually(() => Content(backing) == "\0\0\0\0", "the file is overwritten after the remount");
    }

    // O_PATH keeps the inode within reach and does not count as a reader.
    private static Linux.Descriptor Backing(Volume volume, string name) => Linux.Descriptor.Open(Path.Combine(volume.Store, "data", name), Linux.OpenModes.Path);

    private static string Content(Linux.Descriptor backing) => File.ReadAllText($"/proc/self/fd/{backing.Number}");
}
