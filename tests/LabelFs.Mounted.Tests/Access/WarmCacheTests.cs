namespace LabelFs.Mounted.Tests;

/// <summary>The kernel's caches are shared by all users. None of them may answer for the daemon.</summary>
public sealed class WarmCacheTests : VolumeTest
{
    [Theory, BothModes]
    public void ALowerUserGetsNothingFromCachesThatAHigherOneWarmed(bool passthrough)
    {
        Mount(passthrough);
        Raised.Sh($"umask 0; mkdir -p vault/deep; echo {Secret} | tee file vault/deep/file; ln -s target link; ln -s target vault/link").Ok();

        for (var round = 0; round < 3; round++)
        {
            foreach (var path in new[] { "file", "vault/deep/file" })
            {
                Raised.Sys.ReadFile(path).Ok();
                Low.Sys.ReadFile(path).Fails(Errno.ENOENT);
                Raised.Sys.Stat(path).Ok();
                Low.Sys.Stat(path).Fails(Errno.ENOENT);
            }

            foreach (var path in new[] { "link", "vault/link" })
            {
                Raised.Sys.ReadLink(path).Ok();
                Low.Sys.ReadLink(path).Fails(Errno.ENOENT);
            }

            Assert.Equal(["file", "link", "vault"], Raised.Sys.List().Ok());
            Assert.Empty(Low.Sys.List().Ok());
            Raised.Sys.List("vault/deep").Ok();
            Low.Sys.List("vault/deep").Fails(Errno.ENOENT);
            Raised.Sys.Stat("vault").Ok();
            Low.Sys.Stat("vault").Fails(Errno.ENOENT);
        }

        Raised.Sh("ls -lR").Ok();
        Low.Sh("stat --cached=always file").Fails(Errno.ENOENT);
        Low.Sh("stat --cached=always vault/deep/file").Fails(Errno.ENOENT);
    }

    [Theory, BothModes, Covers("ReadLink", "OpenDirectory")]
    public void ACachedReadStillRaisesTheNextReader(bool passthrough)
    {
        Mount(passthrough);
        Raised.Sh($"mkdir vault; echo {Secret} > vault/file; ln -s target vault/link").Ok();

        foreach (var command in new[] { "cat vault/file", "readlink vault/link", "ls vault" })
        {
            var next = Volume.AddUser("secret");
            Assert.Equal(Raised.Sh(command).Ok(), next.Sh(command).Ok());
            Assert.Equal("secret", next.JobLabel);
        }
    }

    [Theory, BothModes]
    public void ARefusalDoesNotHideTheNameFromAClearedUser(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddDirectory("vault", "secret");
        Volume.AddFile("file", Secret, "secret");
        High.Sys.Call("chdir", Volume.PathOf("vault")).Ok();

        Low.Sys.Stat("file").Fails(Errno.ENOENT);
        Low.Sys.Stat("vault").Fails(Errno.ENOENT);
        Assert.Empty(Low.Sys.List().Ok());

        Assert.Equal(Volume.PathOf("vault"), High.Sys.Call<string>("getcwd").Ok());
        Assert.Equal(["file", "vault"], High.Sys.List().Ok());
        Assert.Equal(Secret, High.Sys.ReadFile("file").Ok());
    }

    [Theory, BothModes]
    public void ARelabelHidesEveryCachedNameAtOnce(bool passthrough)
    {
        Mount(passthrough);
        Low.Sh("mkdir -p a b tree/deep; echo x | tee a/file tree/deep/file; ln a/file b/link; ls -lR; cat a/file b/link tree/deep/file").Ok();

        Root.Labelfs("label", "set", "secret", "a/file").Ok();
        Root.Labelfs("label", "set", "secret", "tree", "-R").Ok();

        foreach (var path in new[] { "a/file", "b/link", "tree", "tree/deep", "tree/deep/file" })
        {
            Low.Sys.Stat(path).Fails(Errno.ENOENT);
            High.Sys.Stat(path).Ok();
            Low.Sys.Open(path, path == "tree" ? "RDONLY" : "PATH").Fails(Errno.ENOENT);
        }

        Assert.Empty(Low.Sys.List("b").Ok());
    }

    [Theory, BothModes]
    public void ARaiseByWritingHidesEveryCachedName(bool passthrough)
    {
        Mount(passthrough);
        Low.Sh("umask 0; mkdir d; echo x > file; ln file d/link; ls -lR; cat file d/link").Ok();

        Raised.Sys.Append("file", Secret).Ok();

        Low.Sys.Stat("file").Fails(Errno.ENOENT);
        Low.Sys.Stat("d/link").Fails(Errno.ENOENT);
        Low.Sys.ReadFile("d/link").Fails(Errno.ENOENT);
        Assert.Empty(Low.Sys.List("d").Ok());
    }

    [Theory, BothModes]
    public void WhatMovesOutOfAHigherDirectoryStaysHidden(bool passthrough)
    {
        Mount(passthrough);
        Raised.Sh("umask 0; mkdir -p vault/directory; touch vault/{file,linked,directory/inner}; ls -lR vault").Ok();

        Raised.Sh("mv vault/file vault/directory .; ln vault/linked .").Ok();

        foreach (var path in new[] { "file", "linked", "directory", "directory/inner" })
        {
            Low.Sys.Stat(path).Fails(Errno.ENOENT);
            Raised.Sys.Stat(path).Ok();
            Low.Sys.Open(path, path == "directory" ? "RDONLY" : "PATH").Fails(Errno.ENOENT);
        }
    }
}
