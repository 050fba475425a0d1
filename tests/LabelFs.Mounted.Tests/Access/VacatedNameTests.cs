namespace LabelFs.Mounted.Tests;

/// <summary>What a name passes on after its file has been renamed away.</summary>
public sealed class VacatedNameTests : VolumeTest
{
    [Theory]
    [InlineData("sed -i.bak s/old/new/ file")]
    [InlineData("echo older > file.bak; sed -i.bak s/old/new/ file")]
    [InlineData("echo older > file.bak; mv file file.bak; echo new > file")]
    public void SavingWithABackupKeepsTheProtection(string save)
    {
        Mount();
        High.Sh("echo old > file; labelfs acd set 'R,A:@.@' file; labelfs label set confidential file --fixed").Ok();

        High.Sh(save).Ok();

        AssertLabel("confidential", "file");
        Raised.Sys.Append("file", Secret).Fails(Errno.EACCES);
        var other = Volume.AddUser("confidential");
        other.Sys.Truncate("file", 0).Fails(Errno.EACCES);
        other.Sys.Append("file", "more").Ok();
        Assert.Equal("new\nmore", other.Sys.ReadFile("file").Ok());
    }

    [Fact]
    public void ANameDoesNotPassOnWhatItsFileBecameElsewhere()
    {
        Mount();
        Volume.AddDirectory("vault", "secret", "secret");
        Volume.AddFile("target", label: "confidential");

        High.Sh("echo 1 > draft; mv draft vault; echo 2 > draft; mv draft target; echo 3 > draft").Ok();

        AssertLabel("secret", "vault/draft");
        AssertLabel("confidential", "target");
        AssertLabel("public", "draft");
    }

    [Fact]
    public void AFileThatComesBackKeepsItsNewerAcd()
    {
        Mount();

        High.Sh("echo x > file; labelfs acd set R:@.@ file; mv file aside").Ok();
        Low.Sys.ReadFile("aside").Ok();
        High.Sh("labelfs acd set NONE:@.@ aside; mv aside file").Ok();

        Low.Sys.ReadFile("file").Fails(Errno.EACCES);
    }

    [Fact]
    public void SomebodyElsesFileMovesInUnchanged()
    {
        Mount();
        Low.Sh("umask 077; echo private > theirs").Ok();

        High.Sh("echo x > file; labelfs acd set R:@.@ file; mv file aside; mv theirs file").Ok();

        High.Sys.ReadFile("file").Fails(Errno.EACCES);
        Low.Sys.ReadFile("file").Ok();
    }
}
