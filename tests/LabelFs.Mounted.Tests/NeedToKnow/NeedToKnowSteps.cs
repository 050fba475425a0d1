namespace LabelFs.Mounted.Tests;

/// <summary>Steps that the tests of ACDs, lockwords and roles share.</summary>
internal static class NeedToKnowSteps
{
    /// <summary>An ordinary user who owns the file <c>f</c>.</summary>
    public static User AddOwner(this Volume volume, string acd = "", string clearance = null)
    {
        var owner = volume.AddUser(clearance);
        owner.Sys.WriteFile("f", "data").Ok();
        if (acd != "")
        {
            owner.Labelfs("acd", "set", acd, "f").Ok();
        }

        return owner;
    }

    public static string AcdOf(this User user, string path) => user.Labelfs("acd", "get", path).Lines()[0];

    /// <summary>Runs labelfs with a lockword or password on standard input.</summary>
    public static Outcome WithWord(this User user, string word, string arguments) => user.Sh("labelfs " + arguments, word + "\n");

    /// <summary>Applies the volume's policy with settings put before it and tables after it.</summary>
    public static Outcome ChangePolicy(this Volume volume, string settings = "", string tables = "", Func<string, string> edit = null)
    {
        var policy = $"{settings}\n{volume.Root.Labelfs("policy", "show").Ok()}\n{tables}\n";
        return volume.Root.Labelfs("policy", "apply", volume.WriteOutside("changed.toml", edit?.Invoke(policy) ?? policy));
    }

    /// <summary>Asserts that one record of the trail holds all these texts.</summary>
    public static void Recorded(this Volume volume, params string[] texts) =>
        Assert.Contains(volume.Root.Labelfs("audit", "--json").Lines(), line => texts.All(line.Contains));
}
